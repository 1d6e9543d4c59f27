import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { errors, jwtVerify, SignJWT } from 'jose'
import { openLog } from './log'

export interface Tokens {
  issue: (userId: string) => Promise<{ jwtToken: string; expiresAt: number }>
  /** Gives nothing if the token is forged or has expired. */
  verify: (token: string) => Promise<{ userId: string; expiresAt: number } | undefined>
}

const WEEK_IN_SECONDS = 7 * 24 * 60 * 60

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
    async issue(userId) {
      const exp = Math.floor(Date.now() / 1000) + WEEK_IN_SECONDS
      const jwtToken = await new SignJWT()
        .setProtectedHeader({ alg: 'HS256' })
        .setSubject(userId)
        .setExpirationTime(exp)
        .sign(secret)
      return { jwtToken, expiresAt: exp * 1000 }
    },
    async verify(token) {
      try {
        const { payload } = await jwtVerify(token, secret, { algorithms: ['HS256'] })
        return { userId: payload.sub!, expiresAt: payload.exp! * 1000 }
      } catch (error) {
        if (error instanceof errors.JOSEError) return undefined
        throw error
      }
    },
  }
}
