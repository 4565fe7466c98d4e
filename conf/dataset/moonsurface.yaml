name: moonsurface
size: null
crop: null
colour: false
