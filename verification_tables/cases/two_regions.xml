<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="The same sources as point_and_fault.xml, each in its own region type">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <pointSource id="point" name="point">
        <pointGeometry>
          <gml:Point><gml:pos>0 0</gml:pos></gml:Point>
          <upperSeismoDepth>0</upperSeismoDepth>
          <lowerSeismoDepth>20</lowerSeismoDepth>
        </pointGeometry>
        <magScaleRel>PointMSR</magScaleRel>
        <ruptAspectRatio>1</ruptAspectRatio>
        <incrementalMFD minMag="5.25" binWidth="1">
          <occurRates>0.05 0.01 0.002</occurRates>
        </incrementalMFD>
        <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist>
      </pointSource>
    </sourceGroup>
    <sourceGroup tectonicRegion="Stable Shallow Crust">
      <characteristicFaultSource id="fault" name="fault">
        <incrementalMFD minMag="6.75" binWidth="1"><occurRates>0.004</occurRates></incrementalMFD>
        <rake>0</rake>
        <surface>
          <planarSurface strike="90" dip="90">
            <topLeft lon="0.2" lat="0" depth="2"/>
            <topRight lon="0.6" lat="0" depth="2"/>
            <bottomLeft lon="0.2" lat="0" depth="14"/>
            <bottomRight lon="0.6" lat="0" depth="14"/>
          </planarSurface>
        </surface>
      </characteristicFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
