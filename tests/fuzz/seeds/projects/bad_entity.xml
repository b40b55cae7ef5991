<!DOCTYPE a [<!ENTITY b "c">]><PhysiCell_settings>&b;</PhysiCell_settings>
