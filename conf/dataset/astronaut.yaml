name: astronaut
size: null
crop: null
colour: false
