# Four places by the water.
Creator "a text editor"
graph [
  node [ id "pier" label "Pier & Quay" Longitude 4.5 Latitude 52 ]
  node [ id "café" label "Le Caf&eacute;" graphics [ x 12 y 21 ] ]
  node [ id mill ]
  node [ id dock label "" ]
  edge [ source "pier" target "café" source_port 1 ]
  edge [ source "café" target mill ]
  edge [ source mill target pier ]
  edge [ source mill target dock ]
]
