exports.loadMsw = () => require('msw')
