import { isRecord } from './actions'

/** Throws unless `options` is an object of only these names, since a misspelt one would be ignored. */
export function checkOptionNames(of: string, options: unknown, names: readonly string[]): void {
  const known = `It takes ${names.join(', ')}`
  if (!isRecord(options)) throw new TypeError(`${of}: the options must be an object. ${known}`)
  const unknown = Object.keys(options).find((name) => !names.includes(name))
  if (unknown !== undefined) throw new TypeError(`${of}: there is no option ${unknown}. ${known}`)
}
