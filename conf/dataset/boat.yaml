name: boat
size: null
crop: null
colour: false
