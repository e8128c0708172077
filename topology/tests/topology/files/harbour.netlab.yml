defaults.device: frr
nodes: [pier, café, mill, dock]
links:
- pier-café
- [café, mill]
- mill:
  pier:
  ospf.cost: 5
- interfaces: [{node: mill}, {node: dock}]
