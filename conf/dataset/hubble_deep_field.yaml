name: hubble_deep_field
size: null
crop: null
colour: false
