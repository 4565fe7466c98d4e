name: barbara
size: null
crop: null
colour: false
