<PhysiCell_settings>
  <domain>
    <x_min>-400</x_min>
    <x_max>400</x_max>
    <y_min>-400</y_min>
    <y_max>400</y_max>
    <z_min>-400</z_min>
    <z_max>400</z_max>
    <dx>20</dx>
    <dy>20</dy>
    <dz>20</dz>
    <use_2D>true</use_2D>
  </domain>
  <overall>
    <max_time>2880</max_time>
    <time_units>min</time_units>
    <space_units>micron</space_units>
    <dt_diffusion>0.01</dt_diffusion>
    <dt_mechanics>0.1</dt_mechanics>
    <dt_phenotype>6</dt_phenotype>
  </overall>
  <save>
    <folder>output</folder>
    <full_data>
      <interval>120</interval>
      <enable>true</enable>
    </full_data>
    <SVG>
      <interval>120</interval>
      <enable>true</enable>
    </SVG>
    <legacy_data>
      <enable>false</enable>
    </legacy_data>
  </save>
  <options>
    <virtual_wall_at_domain_edge>true</virtual_wall_at_domain_edge>
    <random_seed>1</random_seed>
  </options>
  <user_parameters>
    <radius type="double" units="micron">200</radius>
    <dose type="double" units="none">1</dose>
    <dose_interval type="double" units="min">720</dose_interval>
    <kill_rate type="double" units="1/min">0.01</kill_rate>
    <cost type="double" units="none">0.3</cost>
  </user_parameters>
  <microenvironment_setup>
    <variable name="oxygen" ID="0" units="none">
      <physical_parameter_set>
        <diffusion_coefficient>100000</diffusion_coefficient>
        <decay_rate>0.1</decay_rate>
      </physical_parameter_set>
      <initial_condition>38</initial_condition>
      <Dirichlet_boundary_condition enabled="true">38</Dirichlet_boundary_condition>
    </variable>
    <variable name="drug" ID="1" units="none">
      <physical_parameter_set>
        <diffusion_coefficient>1000</diffusion_coefficient>
        <decay_rate>0.005</decay_rate>
      </physical_parameter_set>
      <initial_condition>0</initial_condition>
      <Dirichlet_boundary_condition enabled="false">0</Dirichlet_boundary_condition>
    </variable>
    <options>
      <calculate_gradients>true</calculate_gradients>
    </options>
  </microenvironment_setup>
  <cell_definitions>
    <cell_definition name="tumour" ID="0">
      <phenotype>
        <cycle code="5">
          <phase_transition_rates>
            <rate start_index="0" end_index="0" fixed_duration="false">0</rate>
          </phase_transition_rates>
        </cycle>
        <death>
          <model code="100">
            <death_rate>5.3e-05</death_rate>
          </model>
          <model code="101">
            <death_rate>0</death_rate>
          </model>
        </death>
        <secretion>
          <substrate name="oxygen">
            <secretion_rate>0</secretion_rate>
            <secretion_target>1</secretion_target>
            <uptake_rate>10</uptake_rate>
            <net_export_rate>0</net_export_rate>
          </substrate>
        </secretion>
      </phenotype>
      <custom_data>
        <resistance units="none">0</resistance>
      </custom_data>
    </cell_definition>
  </cell_definitions>
  <cell_rules>
    <rulesets>
      <ruleset enabled="true" protocol="CBHG" version="3.0" format="csv">
        <folder>config</folder>
        <filename>cell_rules.csv</filename>
      </ruleset>
    </rulesets>
  </cell_rules>
  <parallel>
    <omp_num_threads>1</omp_num_threads>
  </parallel>
</PhysiCell_settings>
