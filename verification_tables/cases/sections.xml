<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <geometryModel name="Three vertical sections, each 20 km long, along the equator">
    <section id="west" name="west">
      <kiteSurface>
        <profile><gml:LineString><gml:posList>-0.27 0 0 -0.27 0 16</gml:posList></gml:LineString></profile>
        <profile><gml:LineString><gml:posList>-0.09 0 0 -0.09 0 16</gml:posList></gml:LineString></profile>
      </kiteSurface>
    </section>
    <section id="middle" name="middle">
      <kiteSurface>
        <profile><gml:LineString><gml:posList>-0.09 0 0 -0.09 0 16</gml:posList></gml:LineString></profile>
        <profile><gml:LineString><gml:posList>0.09 0 0 0.09 0 16</gml:posList></gml:LineString></profile>
      </kiteSurface>
    </section>
    <section id="east" name="east">
      <kiteSurface>
        <profile><gml:LineString><gml:posList>0.09 0 0 0.09 0 16</gml:posList></gml:LineString></profile>
        <profile><gml:LineString><gml:posList>0.27 0 0 0.27 0 16</gml:posList></gml:LineString></profile>
      </kiteSurface>
    </section>
  </geometryModel>
</nrml>
