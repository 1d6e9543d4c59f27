import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { errors, jwtVerify, SignJWT } from 'jose'
import { openLog } from './log'

export interface Tokens {
  issue: (userId: string) => Promise<string>
  /** Gives the user's id, or nothing if the token is forged or has expired. */
  verify: (token: string) => Promise<string | undefined>
}

/** The secret is made at the first start. If two servers start at once, both take the first. */
function readSecret(folder: string): Uint8Array {
  const secrets: string[] = []
  const log = openLog<string>(join(folder, 'secret.jsonl'), (secret) => secrets.push(secret))
  if (secrets.length === 0) log.append(randomBytes(32).toString('hex'))
  return Buffer.from(secrets[0]!, 'hex')
}

export function openTokens(folder: string): Tokens {
  const secret = readSecret(folder)
  return {
    issue: (userId) =>
      new SignJWT()
        .setProtectedHeader({ alg: 'HS256' })
        .setSubject(userId)
        .setExpirationTime('7d')
        .sign(secret),
    async verify(token) {
      try {
        return (await jwtVerify(token, secret, { algorithms: ['HS256'] })).payload.sub
      } catch (error) {
        if (error instanceof errors.JOSEError) return undefined
        throw error
      }
    },
  }
}
