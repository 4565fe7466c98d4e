name: cameraman
size: null
crop: null
colour: false
