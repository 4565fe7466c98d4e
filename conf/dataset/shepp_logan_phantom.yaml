name: shepp_logan_phantom
size: null
crop: null
colour: false
