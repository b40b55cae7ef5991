<!-- The project of `morula selftest`. Its rates are so high that in four steps cells walk up a
     gradient, divide, die, make and break springs, attack, eat and fuse. -->
<PhysiCell_settings>
  <domain>
    <x_min>0</x_min><x_max>100</x_max><dx>20</dx>
    <y_min>0</y_min><y_max>100</y_max><dy>20</dy>
    <z_min>0</z_min><z_max>100</z_max><dz>20</dz>
    <use_2D>false</use_2D>
  </domain>
  <overall>
    <max_time>1</max_time>
    <dt_diffusion>0.025</dt_diffusion>
    <dt_mechanics>0.1</dt_mechanics>
    <dt_phenotype>0.3</dt_phenotype>
  </overall>
  <options>
    <virtual_wall_at_domain_edge>true</virtual_wall_at_domain_edge>
    <random_seed>1</random_seed>
  </options>
  <user_parameters>
    <number_of_cells type="int">1</number_of_cells>
  </user_parameters>
  <microenvironment_setup>
    <variable name="signal" ID="0">
      <physical_parameter_set>
        <diffusion_coefficient>1000</diffusion_coefficient>
        <decay_rate>0.1</decay_rate>
      </physical_parameter_set>
      <initial_condition>1</initial_condition>
      <Dirichlet_boundary_condition enabled="true">2</Dirichlet_boundary_condition>
    </variable>
    <options>
      <calculate_gradients>true</calculate_gradients>
      <track_internalized_substrates_in_each_agent>true</track_internalized_substrates_in_each_agent>
    </options>
  </microenvironment_setup>
  <cell_definitions>
    <cell_definition name="prey" ID="0">
      <phenotype>
        <cycle code="5">
          <phase_transition_rates>
            <rate start_index="0" end_index="0" fixed_duration="false">0.2</rate>
          </phase_transition_rates>
        </cycle>
        <death>
          <model code="100"><death_rate>0.2</death_rate></model>
        </death>
        <mechanics>
          <attachment_rate>3</attachment_rate>
          <detachment_rate>1</detachment_rate>
          <maximum_number_of_attachments>2</maximum_number_of_attachments>
        </mechanics>
        <secretion>
          <substrate name="signal">
            <secretion_rate>1</secretion_rate>
            <secretion_target>5</secretion_target>
            <uptake_rate>1</uptake_rate>
          </substrate>
        </secretion>
        <cell_interactions>
          <fusion_rates><fusion_rate name="prey">0.1</fusion_rate></fusion_rates>
        </cell_interactions>
      </phenotype>
    </cell_definition>
    <cell_definition name="hunter" ID="1">
      <phenotype>
        <mechanics>
          <cell_adhesion_affinities>
            <cell_adhesion_affinity name="prey">0.5</cell_adhesion_affinity>
          </cell_adhesion_affinities>
        </mechanics>
        <motility>
          <speed>10</speed>
          <persistence_time>0.2</persistence_time>
          <migration_bias>0.5</migration_bias>
          <options>
            <enabled>true</enabled>
            <use_2D>false</use_2D>
            <chemotaxis>
              <enabled>true</enabled>
              <substrate>signal</substrate>
              <direction>1</direction>
            </chemotaxis>
          </options>
        </motility>
        <cell_interactions>
          <apoptotic_phagocytosis_rate>3</apoptotic_phagocytosis_rate>
          <attack_rates><attack_rate name="prey">2</attack_rate></attack_rates>
          <attack_damage_rate>1</attack_damage_rate>
          <attack_duration>0.3</attack_duration>
        </cell_interactions>
      </phenotype>
    </cell_definition>
  </cell_definitions>
</PhysiCell_settings>
