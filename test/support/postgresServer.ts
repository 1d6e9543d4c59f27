import { execFile, execFileSync, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'
import { findProgram } from './findProgram'
import { freePort } from './redisServer'

const DEBIAN = '/usr/lib/postgresql'

// Stands between this process and PostgreSQL. Its input closes when this process dies in any way.
// SIGQUIT ends every process of the server at once, and leaves the next start to replay the log.
const guardian = `
  const [folder, user, program, ...args] = process.argv.slice(1)
  const options = { ...JSON.parse(user), cwd: folder, stdio: ['ignore', 1, 1] }
  const child = require('node:child_process').spawn(program, args, options)
  const kill = () => child.kill('SIGQUIT')
  child.on('exit', () => {
    if (process.stdin.readableEnded) require('node:fs').rmSync(folder, { recursive: true, force: true })
    process.exit()
  })
  process.stdin.on('data', kill).on('end', kill)
  process.on('SIGINT', kill).on('SIGTERM', kill)
`

/** The folder of PostgreSQL's programs, which Debian keeps off PATH. */
function findPrograms() {
  try {
    return dirname(realpathSync(findProgram('initdb', 'INITDB')))
  } catch (error) {
    const versions = !process.env.INITDB && existsSync(DEBIAN) ? readdirSync(DEBIAN) : []
    const newest = versions
      .sort((a, b) => Number(b) - Number(a))
      .map((version) => join(DEBIAN, version, 'bin'))
      .find((folder) => existsSync(join(folder, 'initdb')))
    if (!newest) throw error
    return newest
  }
}

/** PostgreSQL refuses to run as root. */
function findUser(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {}
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])))
  return { uid, gid }
}

/**
 * A PostgreSQL of one's own on a loopback port, with its default durability. Its one user has a
 * random password, so that a client cannot end up using another server that took the port.
 */
export async function startPostgres() {
  const [programs, user, password] = [findPrograms(), findUser(), randomUUID()]
  // Root's own temporary folder may be closed to the other user.
  const folder = await mkdtemp(join(user.uid ? '/tmp' : tmpdir(), 'reflex-postgres-'))
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')]
  const run = (program: string, args: string[], options = {}) =>
    promisify(execFile)(join(programs, program), args, { cwd: folder, ...options })
  let port: number
  let kill: () => Promise<void>

  async function start() {
    const args = [join(programs, 'postgres'), '-D', data, '-h', '127.0.0.1', '-p', `${port}`]
    const child = spawn(
      process.execPath,
      ['-e', guardian, folder, JSON.stringify(user), ...args, '-k', ''],
      { stdio: ['pipe', 'pipe', 'inherit'] },
    )
    const exited = once(child, 'close')
    child.stdin.on('error', () => {})
    let log = ''
    await new Promise<void>((resolve, reject) => {
      child.stdout.on('data', function read(chunk) {
        if (!/ready to accept connections/.test((log += chunk))) return
        child.stdout.off('data', read)
        resolve()
      })
      exited.then(() => reject(new Error(`postgres did not start:\n${log}`)), reject)
    })
    kill = async () => {
      child.stdin.write('\n')
      await exited
    }
  }

  try {
    await writeFile(passwordFile, password)
    if (user.uid) for (const path of [folder, passwordFile]) await chown(path, user.uid, user.gid)
    const login = ['-U', 'test', '-A', 'scram-sha-256', '--pwfile', passwordFile]
    await run('initdb', ['-D', data, '-E', 'UTF8', '--locale=C', '--no-sync', ...login], user)
    for (let attempt = 1; !kill; attempt++) {
      port = await freePort()
      await start().catch((error) => {
        if (attempt === 5 || !/already in use/.test(error.message)) throw error
      })
    }
  } catch (error) {
    await rm(folder, { recursive: true, force: true })
    throw error
  }

  const url = `postgres://test:${password}@127.0.0.1:${port}/postgres`
  const pools: pg.Pool[] = []
  function pool(options: pg.PoolConfig = {}) {
    const login = { host: '127.0.0.1', port, user: 'test', password, database: 'postgres' }
    pools.push(new pg.Pool({ ...login, ...options }).on('error', () => {}))
    return pools.at(-1)
  }
  const own = pool()

  return {
    port,
    url,
    /** A new pool, which ends with the server. */
    pool,
    /** The rows of a statement. */
    query: async (text: string, ...values) => (await own.query(text, values)).rows,
    /** Runs a client program such as `pg_dump` against it, in a folder that ends with the server. */
    run: (program: string, ...args: string[]) => run(program, ['-d', url, ...args]),
    /** Ends it with no checkpoint and no goodbye. */
    crash: () => kill(),
    /** Starts it again on its port, with all that was committed. */
    start,
    async close() {
      await kill()
      await Promise.all(pools.filter((each) => !each.ending).map((each) => each.end()))
      await rm(folder, { recursive: true, force: true })
    },
  }
}

export type PostgresServer = Awaited<ReturnType<typeof startPostgres>>
