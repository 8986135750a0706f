<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="PEER set 1, case 8a">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <simpleFaultSource id="fault" name="fault">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-122 38 -122 38.2248</gml:posList></gml:LineString>
          <dip>90</dip>
          <upperSeismoDepth>0</upperSeismoDepth>
          <lowerSeismoDepth>12</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>PeerMSR</magScaleRel>
        <ruptAspectRatio>2</ruptAspectRatio>
        <incrementalMFD minMag="6" binWidth="0.1"><occurRates>0.016042517</occurRates></incrementalMFD>
        <rake>0</rake>
      </simpleFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
