name: microaneurysms
size: null
crop: null
colour: false
