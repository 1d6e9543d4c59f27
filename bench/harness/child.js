// A bundler replaces `process.env.NODE_ENV` with a constant. Node looks it up on every use, which
// would cost more than a whole dispatch.
process.env = { ...process.env }

let methods = {
  async setUp(scenario, side, contender, ...args) {
    const module = await import(`../scenarios/${scenario}.js`)
    methods = await module[side][contender](...args)
    return Object.keys(methods)
  },
}

process.on('message', async ([name, ...args]) => process.send([await methods[name](...args)]))
process.on('disconnect', () => process.exit())
