name: phantom
size: null
crop: null
colour: false
