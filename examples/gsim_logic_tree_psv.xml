<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <logicTree logicTreeID="tree">
    <logicTreeBranchSet branchSetID="gsims" uncertaintyType="gmpeModel"
                        applyToTectonicRegionType="Active Shallow Crust">
      <logicTreeBranch branchID="magnitude">
        <uncertaintyModel>
          [TrifunacAnderson1978PSV]
          distribution = "rayleigh"
        </uncertaintyModel>
        <uncertaintyWeight>0.6</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="intensity">
        <uncertaintyModel>
          [TrifunacAnderson1978PSVMMI]
          ipe = "AllenEtAl2012"
          distribution = "rayleigh"
        </uncertaintyModel>
        <uncertaintyWeight>0.4</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
