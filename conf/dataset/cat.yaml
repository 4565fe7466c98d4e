name: cat
size: null
crop: null
colour: false
