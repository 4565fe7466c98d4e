name: coins
size: null
crop: null
colour: false
