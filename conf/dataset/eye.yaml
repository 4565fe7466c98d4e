name: eye
size: null
crop: null
colour: false
