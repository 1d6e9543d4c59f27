import { randomBytes, randomUUID, scrypt, timingSafeEqual } from 'node:crypto'
import { join } from 'node:path'
import type { Credentials, User } from '../contract'
import { openLog } from './log'

interface Account {
  id: string
  name: string
  salt: string
  hash: string
}

export interface Accounts {
  /** Gives nothing if the name is taken. */
  create: (credentials: Credentials) => Promise<User | undefined>
  /** Gives nothing if the name or the password is wrong. */
  verify: (credentials: Credentials) => Promise<User | undefined>
  find: (id: string) => User | undefined
}

const COST = { N: 2 ** 15, r: 8, p: 3, maxmem: 64 * 2 ** 20 }

const hashOf = (password: string, salt: string): Promise<Buffer> =>
  new Promise((resolve, reject) =>
    scrypt(password.normalize(), salt, 32, COST, (error, hash) =>
      error ? reject(error) : resolve(hash),
    ),
  )

export function openAccounts(folder: string): Accounts {
  const users = new Map<string, User>()
  const byName = new Map<string, Account>()
  const log = openLog<Account>(join(folder, 'accounts.jsonl'), (account) => {
    const { id, name } = account
    // When two people ask for a name at once, the first in the file has it.
    if (byName.has(name.toLowerCase())) return
    byName.set(name.toLowerCase(), account)
    users.set(id, { id, name, role: users.size === 0 ? 'admin' : 'member' })
  })

  function named(name: string): Account | undefined {
    log.catchUp()
    return byName.get(name.toLowerCase())
  }

  return {
    async create({ name, password }) {
      if (named(name)) return undefined
      const id = randomUUID()
      const salt = randomBytes(16).toString('hex')
      log.append({ id, name, salt, hash: (await hashOf(password, salt)).toString('hex') })
      return users.get(id)
    },
    async verify({ name, password }) {
      const account = named(name)
      if (!account) return undefined
      const hash = await hashOf(password, account.salt)
      return timingSafeEqual(hash, Buffer.from(account.hash, 'hex'))
        ? users.get(account.id)
        : undefined
    },
    find(id) {
      log.catchUp()
      return users.get(id)
    },
  }
}
