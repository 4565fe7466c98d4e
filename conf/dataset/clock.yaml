name: clock
size: null
crop: null
colour: false
