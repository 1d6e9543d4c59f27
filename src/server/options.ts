import { checkOptionNames } from '../protocol/options'
import { checkOrigins } from './access/origins'
import type { ServerOptions } from './types'

const CALLBACKS = [
  'authenticate',
  'canJoin',
  'canRelay',
  'guard',
  'onConnect',
  'onDisconnect',
  'onError',
  'onEvent',
  'expiresAt',
  'userId',
] as const
const OPTIONS = [...CALLBACKS, 'origins', 'context', 'backplane', 'limits', 'compression']

/** Throws for a wrong option, since a misspelt `guard` or `authenticate` would leave the server open. */
export function checkOptions(options: ServerOptions): void {
  checkOptionNames('createServer', options, OPTIONS)
  for (const name of CALLBACKS) {
    if (options[name] !== undefined && typeof options[name] !== 'function') {
      throw new TypeError(`createServer: ${name} must be a function`)
    }
  }
  const { origins, backplane, compression = false } = options
  checkOrigins(origins)
  if (backplane !== undefined && typeof backplane?.open !== 'function') {
    throw new TypeError('createServer: backplane must be one, such as redisBackplane({ url })')
  }
  if (typeof compression !== 'boolean') {
    throw new TypeError('createServer: compression must be true or false')
  }
}
