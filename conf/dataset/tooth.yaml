name: tooth
size: null
crop: null
colour: false
