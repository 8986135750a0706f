<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <logicTree logicTreeID="sources">
    <logicTreeBranchSet branchSetID="sources" uncertaintyType="sourceModel">
      <logicTreeBranch branchID="only">
        <uncertaintyModel>gutenberg_richter.xml</uncertaintyModel>
        <uncertaintyWeight>1</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
    <logicTreeBranchSet branchSetID="ab" uncertaintyType="abGRAbsolute" applyToSources="point">
      <logicTreeBranch branchID="flat">
        <uncertaintyModel>2.6 0.8</uncertaintyModel>
        <uncertaintyWeight>0.4</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="steep">
        <uncertaintyModel>4.2 1.1</uncertaintyModel>
        <uncertaintyWeight>0.6</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
    <logicTreeBranchSet branchSetID="mmax" uncertaintyType="maxMagGRAbsolute" applyToSources="point">
      <logicTreeBranch branchID="low">
        <uncertaintyModel>6.5</uncertaintyModel>
        <uncertaintyWeight>0.7</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="high">
        <uncertaintyModel>7.5</uncertaintyModel>
        <uncertaintyWeight>0.3</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
