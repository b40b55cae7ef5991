<?xml version="1.0" encoding="UTF-8"?>
<!-- A receptor drives three kinases, of which the last inhibits the first, so that it pulses.
     The numbers are for illustration. Concentrations are in nM, and times in minutes. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="cascade"><listOfCompartments>
<compartment id="cell" size="1" constant="true"/></listOfCompartments>
<listOfSpecies>
<species id="ligand" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false" initialConcentration="1"/>
<species id="R" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="10"/>
<species id="RL" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/>
<species id="Raf" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="100"/>
<species id="Rafp" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/>
<species id="MEK" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="300"/>
<species id="MEKp" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/>
<species id="MEKpp" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/>
<species id="ERK" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="300"/>
<species id="ERKp" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/>
<species id="ERKpp" compartment="cell" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" initialConcentration="0"/></listOfSpecies>
<listOfParameters>
<parameter id="feedback" constant="true" value="10"/></listOfParameters>
<listOfReactions>
<reaction id="binding" reversible="true">
  <listOfReactants><speciesReference species="R" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="RL" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="ligand"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><apply><minus/><apply><times/><apply><times/><ci>on</ci><ci>ligand</ci></apply><ci>R</ci></apply><apply><times/><ci>off</ci><ci>RL</ci></apply></apply></apply></math>
  <listOfLocalParameters><localParameter id="on" value="0.5"/><localParameter id="off" value="1"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="Raf_on" reversible="false">
  <listOfReactants><speciesReference species="Raf" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="Rafp" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="RL"/><modifierSpeciesReference species="ERKpp"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>k</ci></apply><ci>RL</ci></apply><apply><plus/><cn>1</cn><apply><divide/><ci>ERKpp</ci><ci>feedback</ci></apply></apply></apply><ci>Raf</ci></apply><apply><plus/><ci>K</ci><ci>Raf</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="10"/><localParameter id="k" value="20"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="Raf_off" reversible="false">
  <listOfReactants><speciesReference species="Rafp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="Raf" stoichiometry="1" constant="true"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>V</ci></apply><ci>Rafp</ci></apply><apply><plus/><ci>K</ci><ci>Rafp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="10"/><localParameter id="V" value="15"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="MEK_on" reversible="false">
  <listOfReactants><speciesReference species="MEK" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="MEKp" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="Rafp"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><apply><times/><ci>cell</ci><ci>k</ci></apply><ci>Rafp</ci></apply><ci>MEK</ci></apply><apply><plus/><ci>K</ci><ci>MEK</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="k" value="1.5"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="MEKp_on" reversible="false">
  <listOfReactants><speciesReference species="MEKp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="MEKpp" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="Rafp"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><apply><times/><ci>cell</ci><ci>k</ci></apply><ci>Rafp</ci></apply><ci>MEKp</ci></apply><apply><plus/><ci>K</ci><ci>MEKp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="k" value="1.5"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="MEKpp_off" reversible="false">
  <listOfReactants><speciesReference species="MEKpp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="MEKp" stoichiometry="1" constant="true"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>V</ci></apply><ci>MEKpp</ci></apply><apply><plus/><ci>K</ci><ci>MEKpp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="V" value="45"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="MEKp_off" reversible="false">
  <listOfReactants><speciesReference species="MEKp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="MEK" stoichiometry="1" constant="true"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>V</ci></apply><ci>MEKp</ci></apply><apply><plus/><ci>K</ci><ci>MEKp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="V" value="45"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="ERK_on" reversible="false">
  <listOfReactants><speciesReference species="ERK" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="ERKp" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="MEKpp"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><apply><times/><ci>cell</ci><ci>k</ci></apply><ci>MEKpp</ci></apply><ci>ERK</ci></apply><apply><plus/><ci>K</ci><ci>ERK</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="k" value="1.5"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="ERKp_on" reversible="false">
  <listOfReactants><speciesReference species="ERKp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="ERKpp" stoichiometry="1" constant="true"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="MEKpp"/></listOfModifiers>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><apply><times/><ci>cell</ci><ci>k</ci></apply><ci>MEKpp</ci></apply><ci>ERKp</ci></apply><apply><plus/><ci>K</ci><ci>ERKp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="k" value="1.5"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="ERKpp_off" reversible="false">
  <listOfReactants><speciesReference species="ERKpp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="ERKp" stoichiometry="1" constant="true"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>V</ci></apply><ci>ERKpp</ci></apply><apply><plus/><ci>K</ci><ci>ERKpp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="V" value="30"/></listOfLocalParameters></kineticLaw></reaction>
<reaction id="ERKp_off" reversible="false">
  <listOfReactants><speciesReference species="ERKp" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts><speciesReference species="ERK" stoichiometry="1" constant="true"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><divide/><apply><times/><apply><times/><ci>cell</ci><ci>V</ci></apply><ci>ERKp</ci></apply><apply><plus/><ci>K</ci><ci>ERKp</ci></apply></apply></math>
  <listOfLocalParameters><localParameter id="K" value="15"/><localParameter id="V" value="30"/></listOfLocalParameters></kineticLaw></reaction></listOfReactions>
</model></sbml>
