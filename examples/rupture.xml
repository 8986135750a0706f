<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <!-- On the illustrative thrust of sources.xml, about 15 km from the first site. -->
  <simpleFaultRupture>
    <magnitude>6.7</magnitude>
    <rake>90</rake>
    <hypocenter lon="-118.218" lat="34.243" depth="8"/>
    <simpleFaultGeometry>
      <gml:LineString><gml:posList>-118.37 34.308 -118.05 34.26</gml:posList></gml:LineString>
      <dip>60</dip>
      <upperSeismoDepth>1</upperSeismoDepth>
      <lowerSeismoDepth>15</lowerSeismoDepth>
    </simpleFaultGeometry>
  </simpleFaultRupture>
</nrml>
