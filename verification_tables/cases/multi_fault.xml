<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="One section breaks, or all three" investigation_time="50">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <multiFaultSource id="faults" name="faults">
        <multiPlanesRupture probs_occur="0.8 0.2">
          <magnitude>6.25</magnitude>
          <sectionIndexes indexes="west"/>
          <rake>0</rake>
        </multiPlanesRupture>
        <multiPlanesRupture probs_occur="0.95 0.05">
          <magnitude>7.25</magnitude>
          <sectionIndexes indexes="west,middle,east"/>
          <rake>0</rake>
        </multiPlanesRupture>
      </multiFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
