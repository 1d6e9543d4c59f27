// An app whose store exists before any of the library has been loaded.
import { store } from './store.mjs'

const slices = () => Object.keys(store.getState()).sort()
const before = slices()
const { use } = await import('./feature.mjs')
const result = await use(process.argv[2])
console.log(JSON.stringify({ before, after: slices(), ...result }))
