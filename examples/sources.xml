<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <!-- Illustrative sources. They describe no real fault or region. -->
  <sourceModel name="Illustrative sources">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <simpleFaultSource id="fault" name="Illustrative thrust">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.45 34.32 -118.05 34.26</gml:posList></gml:LineString>
          <dip>60</dip>
          <upperSeismoDepth>1</upperSeismoDepth>
          <lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel>
        <ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="2.7" bValue="0.85" minMag="6.0" maxMag="7.0"/>
        <rake>90</rake>
      </simpleFaultSource>
      <areaSource id="area" name="Illustrative background">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing>
            <gml:posList>-118.8 33.7 -117.4 33.7 -117.4 34.8 -118.8 34.8</gml:posList>
          </gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>0</upperSeismoDepth>
          <lowerSeismoDepth>18</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>WC1994</magScaleRel>
        <ruptAspectRatio>1.0</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.6" bValue="1.0" minMag="5.0" maxMag="6.6"/>
        <nodalPlaneDist><nodalPlane probability="1" strike="120" dip="90" rake="180"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="1" depth="9"/></hypoDepthDist>
      </areaSource>
    </sourceGroup>
  </sourceModel>
</nrml>
