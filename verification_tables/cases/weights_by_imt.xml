<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <logicTree logicTreeID="gsims">
    <!-- The PSV class gives no PGA. The second set has no weights by IMT. -->
    <logicTreeBranchSet branchSetID="active" uncertaintyType="gmpeModel"
                        applyToTectonicRegionType="Active Shallow Crust">
      <logicTreeBranch branchID="psv">
        <uncertaintyModel>TrifunacAnderson1978PSV</uncertaintyModel>
        <uncertaintyWeight>0.6</uncertaintyWeight>
        <uncertaintyWeight imt="PGA">0</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="sa">
        <uncertaintyModel>TrifunacAnderson1978SA</uncertaintyModel>
        <uncertaintyWeight>0.4</uncertaintyWeight>
        <uncertaintyWeight imt="PGA">1</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
    <logicTreeBranchSet branchSetID="stable" uncertaintyType="gmpeModel"
                        applyToTectonicRegionType="Stable Shallow Crust">
      <logicTreeBranch branchID="alluvium">
        <uncertaintyModel>
          [TrifunacAnderson1978SA]
          site_class = 0
        </uncertaintyModel>
        <uncertaintyWeight>0.9</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="rock">
        <uncertaintyModel>
          [TrifunacAnderson1978SA]
          site_class = 2
        </uncertaintyModel>
        <uncertaintyWeight>0.1</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
