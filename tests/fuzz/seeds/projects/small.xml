<PhysiCell_settings>
<domain><x_min>0</x_min><x_max>60</x_max><y_min>0</y_min><y_max>40</y_max><z_min>0</z_min><z_max>20</z_max><dx>20</dx><dy>20</dy><dz>20</dz><use_2D>true</use_2D></domain>
<overall><max_time>0.2</max_time></overall>
<microenvironment_setup><variable name="oxygen"><initial_condition>3</initial_condition>
<Dirichlet_boundary_condition enabled="true">5</Dirichlet_boundary_condition>
<Dirichlet_options><boundary_value ID="xmin" enabled="false"/></Dirichlet_options></variable>
<options><calculate_gradients>true</calculate_gradients><initial_condition type="matlab" enabled="false"><filename>input.mat</filename></initial_condition></options></microenvironment_setup>
<cell_definitions><cell_definition name="tumour" ID="0"><phenotype>
<cycle code="5"><phase_durations><duration index="0" fixed_duration="true">5</duration></phase_durations></cycle>
<death><model code="101"><death_rate>0.01</death_rate></model></death>
<volume><total>2000</total></volume>
<mechanics><attachment_rate>9</attachment_rate><options><set_relative_equilibrium_distance enabled="true">1.8</set_relative_equilibrium_distance></options></mechanics>
<motility><options><enabled>true</enabled><chemotaxis><enabled>true</enabled><substrate>oxygen</substrate></chemotaxis></options></motility>
<secretion><substrate name="oxygen"><uptake_rate>1</uptake_rate></substrate></secretion></phenotype>
<custom_data><mark conserved="true">1</mark></custom_data>
<initial_parameter_distributions><distribution type="Normal"><behavior>Volume</behavior><mu>2000</mu><sigma>9</sigma></distribution></initial_parameter_distributions>
</cell_definition>
<cell_definition name="killer" parent_type="tumour"><phenotype><cell_interactions><attack_damage_rate>1</attack_damage_rate><attack_rates><attack_rate name="tumour">9</attack_rate></attack_rates></cell_interactions></phenotype></cell_definition>
</cell_definitions>
<cell_rules><rulesets><ruleset protocol="CBHG" version="3.0" format="csv" enabled="false"><filename>input.csv</filename></ruleset></rulesets></cell_rules>
<user_parameters><number_of_cells>3</number_of_cells></user_parameters>
</PhysiCell_settings>
