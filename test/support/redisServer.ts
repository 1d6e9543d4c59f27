import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { createServer, type AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from 'redis'
import { findProgram } from './findProgram'

// Stands between this process and Redis. Its input closes when this process dies in any way.
const guardian = `
  const [folder, program, ...args] = process.argv.slice(1)
  const child = require('node:child_process').spawn(program, args, { stdio: ['ignore', 1, 1] })
  const kill = () => child.kill('SIGKILL')
  child.on('exit', () => {
    if (process.stdin.readableEnded) require('node:fs').rmSync(folder, { recursive: true, force: true })
    process.exit()
  })
  process.stdin.on('data', kill).on('end', kill)
  process.on('SIGINT', kill).on('SIGTERM', kill)
`

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

/** Starts Redis, and gives the function that kills it. */
async function launch(folder: string, args: string[]) {
  const program = findProgram('redis-server', 'REDIS_SERVER')
  const child = spawn(process.execPath, ['-e', guardian, folder, program, ...args], {
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  const exited = once(child, 'close')
  child.stdin.on('error', () => {})
  let log = ''
  await new Promise<void>((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      if (/Ready to accept connections|Sentinel ID is/.test((log += chunk))) resolve()
    })
    exited.then(() => reject(new Error(`redis-server did not start:\n${log}`)), reject)
  })
  return async () => {
    child.stdin.write('\n')
    await exited
  }
}

/**
 * A Redis of one's own on a loopback port. It saves only when told to. Its one user has a random
 * password, so that a client cannot end up using another server that took the port. `config` gives
 * more lines of its configuration file.
 */
export async function startRedis({
  password = randomUUID() as string,
  config = (): string[] | Promise<string[]> => [],
  isSentinel = false,
} = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'reflex-redis-'))
  const file = join(folder, 'redis.conf')
  let port: number
  let kill: () => Promise<void>
  const start = async () => {
    kill = await launch(folder, isSentinel ? [file, '--sentinel'] : [file])
  }
  for (let attempt = 1; !kill; attempt++) {
    port = await freePort()
    const lines = [
      ...['bind 127.0.0.1', `port ${port}`, `dir ${JSON.stringify(folder)}`, 'save ""'],
      ...['user default off', `user test on >${password} ~* &* +@all`],
      ...['masteruser test', `masterauth ${password}`, 'repl-diskless-sync-delay 0'],
      ...(await config()),
    ]
    await writeFile(file, lines.join('\n'))
    try {
      await start()
    } catch (error) {
      if (attempt < 5 && /already in use/.test(error.message)) continue
      await rm(folder, { recursive: true })
      throw error
    }
  }

  /** The URL through another port, such as a proxy's. */
  const urlAt = (at: number) => `redis://test:${password}@127.0.0.1:${at}`
  let client
  async function command(...args) {
    // Sentinels close every connection of a Redis whose role they change.
    if (client && !(await client.catch(() => {}))?.isOpen) client = undefined
    client ??= createClient({ url: urlAt(port), RESP: 2, socket: { reconnectStrategy: false } })
      .on('error', () => {})
      .connect()
    return (await client).sendCommand(args.map(String), { timeout: undefined })
  }
  async function crash() {
    const connected = await client?.catch(() => {})
    if (connected?.isOpen) connected.destroy()
    client = undefined
    await kill()
  }

  return {
    port,
    password,
    url: urlAt(port),
    urlAt,
    command,
    /** One number from INFO. */
    info: async (field: string) =>
      Number(
        new RegExp(`^${field}[:=](\\d+)`, 'm').exec(await command('INFO', 'everything'))?.[1] ?? 0,
      ),
    /** Kills it with SIGKILL. */
    crash,
    /** Starts it again on its port, with what the last SAVE wrote, if there was one. */
    start,
    async close() {
      await crash()
      await rm(folder, { recursive: true, force: true })
    },
  }
}

export type RedisServer = Awaited<ReturnType<typeof startRedis>>
