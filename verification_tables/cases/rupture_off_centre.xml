<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <singlePlaneRupture>
    <magnitude>6.75</magnitude>
    <rake>0</rake>
    <hypocenter lon="0.01" lat="-0.2" depth="10"/>
    <planarSurface strike="0" dip="90">
      <topLeft lon="0" lat="-0.25" depth="5"/>
      <topRight lon="0" lat="0.25" depth="5"/>
      <bottomLeft lon="0" lat="-0.25" depth="15"/>
      <bottomRight lon="0" lat="0.25" depth="15"/>
    </planarSurface>
  </singlePlaneRupture>
</nrml>
