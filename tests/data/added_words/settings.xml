<PhysiCell_settings>
  <domain>
    <x_min>0</x_min><x_max>4000</x_max><y_min>0</y_min><y_max>4000</y_max>
    <z_min>-100</z_min><z_max>100</z_max><dx>200</dx><dy>200</dy><dz>200</dz><use_2D>true</use_2D>
  </domain>
  <overall>
    <max_time>3</max_time>
    <dt_diffusion>1</dt_diffusion><dt_mechanics>1</dt_mechanics><dt_phenotype>1</dt_phenotype>
  </overall>
  <options><random_seed>1</random_seed></options>
  <microenvironment_setup><variable name="oxygen"/></microenvironment_setup>
  <cell_definitions>
    <cell_definition name="plain" ID="0">
      <phenotype>
        <cycle code="5">
          <phase_transition_rates><rate start_index="0" end_index="0">0</rate></phase_transition_rates>
        </cycle>
        <death><model code="100"><death_rate>0</death_rate></model></death>
        <mechanics>
          <cell_cell_adhesion_strength>0</cell_cell_adhesion_strength>
          <cell_cell_repulsion_strength>0</cell_cell_repulsion_strength>
        </mechanics>
      </phenotype>
    </cell_definition>
    <cell_definition name="ruled" ID="1" parent_type="plain"/>
  </cell_definitions>
  <cell_rules>
    <rulesets>
      <ruleset protocol="CBHG" version="3.0" format="csv" enabled="true">
        <folder>added_words</folder><filename>rules.csv</filename>
      </ruleset>
    </rulesets>
  </cell_rules>
  <user_parameters><number_of_cells>700</number_of_cells></user_parameters>
</PhysiCell_settings>
