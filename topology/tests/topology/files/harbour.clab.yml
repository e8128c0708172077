name: harbour
topology:
  nodes:
    pier: &plain {kind: linux}
    café: *plain
    mill:
    dock:
  links:
    - endpoints: ["pier:eth1", "café:eth1"]
    - endpoints: [café:eth2, mill:eth1]
    - type: veth
      endpoints:
        - {node: mill, interface: eth2}
        - {node: pier, interface: eth2}
    - endpoints: ["mill:eth3", "dock:eth1"]
