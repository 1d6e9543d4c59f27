import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, connect } from 'node:net'
import { createServer } from 'node:tls'
import { createClient, createCluster } from 'redis'
import { redisBackplane } from 'rtk-reflex/redis'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { gate, proxyTo, range } from '../server/setup'
import { openNode } from '../support/backplaneSuite'
import { findProgram } from '../support/findProgram'
import { startRedis } from '../support/redisServer'
import { ownCluster, ownSentinels, PATIENT } from './setup'

const redis = await startRedis()
afterAll(() => redis.close())

/** A key, and a certificate that it signed for itself. */
const pem = execFileSync(
  findProgram('openssl', 'OPENSSL'),
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=localhost -addext subjectAltName=DNS:localhost,DNS:named.test,IP:127.0.0.1'.split(
    ' ',
  ),
  { stdio: 'pipe' },
)

/** TLS in front of a Redis, which notes the server name that each client asks for. */
async function tlsFront(target: number) {
  const names = new Set()
  const SNICallback = (name, done) => (names.add(name), done(null))
  const server = createServer({ key: pem, cert: pem, SNICallback }, (socket) => {
    const inner = connect(target, '127.0.0.1')
    socket.pipe(inner).pipe(socket)
    for (const each of [socket, inner]) {
      each.on('error', () => {}).on('close', () => (socket.destroy(), inner.destroy()))
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return { names, port: (server.address() as AddressInfo).port }
}

test('a rediss:// URL sends its host as the server name, and checks the certificate', async () => {
  const { names, port } = await tlsFront(redis.port)
  const { errors } = openNode(redisBackplane({ url: `rediss://localhost:${port}` }))
  await expect.poll(() => String(errors)).toMatch(/self.signed/)
  expect([...names]).toEqual(['localhost'])
})

test.each([
  ['a host is sent as the server name', { host: 'localhost' }, ['localhost']],
  [
    'a server name that was given is kept',
    { host: 'localhost', servername: 'named.test' },
    ['named.test'],
  ],
  ['an IP address is no server name', { host: '127.0.0.1' }, []],
])('over TLS, %s', async (_, socket, expected) => {
  const { names, port } = await tlsFront(redis.port)
  const login = { username: 'test', password: redis.password }
  const client = createClient({ ...login, socket: { ...socket, port, tls: true, ca: pem } })
  await openNode(redisBackplane({ client })).node.subscribe('#r')
  expect([...names]).toEqual(expected)
})

test('each primary of a cluster is asked for by its own name', async () => {
  const { cluster } = await ownCluster({ replicas: false })
  const fronts = await Promise.all(cluster.primaries.map(({ port }) => tlsFront(port)))
  const client = createCluster({
    rootNodes: [{ url: `rediss://localhost:${fronts[0].port}` }],
    defaults: { username: 'test', password: cluster.password, socket: { tls: true, ca: pem } },
    nodeAddressMap: (address) => ({
      host: 'localhost',
      port: fronts[cluster.primaries.findIndex(({ port }) => address.endsWith(`:${port}`))].port,
    }),
  })
  await openNode(redisBackplane({ client })).node.subscribe('#r')
  expect(fronts.map(({ names }) => [...names])).toEqual(Array(3).fill(['localhost']))
})

test('the sentinels and their primary are asked for by name', async () => {
  const { set } = await ownSentinels()
  const fronts = new Map()
  for (const { port } of [set.primary, ...set.sentinels]) fronts.set(port, await tlsFront(port))
  const secure = { username: 'test', password: set.password, socket: { tls: true, ca: pem } }
  const client = set.client({
    nodeClientOptions: secure,
    sentinelClientOptions: secure,
    nodeAddressMap: (address) => ({
      host: 'localhost',
      port: fronts.get(Number(address.split(':')[1])).port,
    }),
  })
  await openNode(redisBackplane({ client })).node.subscribe('#r')
  const names = [set.primary, set.sentinels[0]].map(({ port }) => [...fronts.get(port).names])
  expect(names).toEqual([['localhost'], ['localhost']])
})

test.each([
  ['channels', 'resetchannels', 'allchannels', 'subscribe'],
  ['channels, when it only publishes,', 'resetchannels', 'allchannels', 'publish'],
  ['SUBSCRIBE', '-subscribe', '+subscribe', 'subscribe'],
  ["streams' keys", 'resetkeys ~*:node:*', 'allkeys', 'publish'],
])(
  'a user with no right to %s is told once, and goes on when it has',
  async (_, harm, cure, call) => {
    const [user, prefix] = [crypto.randomUUID(), crypto.randomUUID()]
    const rights = `on >${redis.password} ~* &* +@all ${harm}`
    await redis.command('ACL', 'SETUSER', user, ...rights.split(' '))
    const other = openNode(redisBackplane({ url: redis.url, prefix }))
    await other.node.subscribe('#r')
    const proxy = await proxyTo(redis.port)
    const url = redis.urlAt(proxy.port).replace('test', user)
    const { node, errors } = openNode(redisBackplane({ url, prefix }))
    const done = Promise.all([
      call === 'subscribe' && node.subscribe('#r'),
      node.publish('#r', 'one'),
    ])
    await expect.poll(() => errors.length).toBe(1)
    // It must never look well in between, or clients would be let in.
    await expect.poll(() => node.available || proxy.connections > 8, PATIENT).toBe(true)
    expect([node.available, errors.map(String)]).toEqual([
      false,
      [expect.stringContaining('NOPERM')],
    ])

    await redis.command('ACL', 'SETUSER', user, cure)
    expect((await done)[1].offset).toBe(1)
    await expect.poll(() => [node.available, other.heard('#r')]).toEqual([true, ['one']])
  },
)

test('on a cluster, a user with no right to channels is told once for all its primaries', async () => {
  const { cluster } = await ownCluster({ replicas: false })
  const { primaries, password } = cluster
  const grant = (...rights) =>
    Promise.all(primaries.map((each) => each.command('ACL', 'SETUSER', 'app', ...rights)))
  await grant('on', `>${password}`, '~*', '+@all', 'resetchannels')
  const client = cluster.client({ defaults: { username: 'app', password } })
  const { node, errors } = openNode(redisBackplane({ client }))
  const done = Promise.all(range(30).map((n) => node.subscribe(`#r${n}`)))
  const connections = () => primaries[0].info('total_connections_received')
  await expect.poll(() => errors.length).toBeGreaterThan(0)
  const before = await connections()
  await expect.poll(connections, PATIENT).toBeGreaterThan(before + 8)
  expect([node.available, errors.map(String)]).toEqual([false, [expect.stringContaining('NOPERM')]])

  await grant('allchannels')
  await done
  await expect.poll(() => node.available).toBe(true)
})

function streamingProvider(beforeAnswer = async () => {}, password = redis.password) {
  const counts = { made: 0, open: 0 }
  const credentialsProvider = {
    type: 'streaming-credentials-provider' as const,
    onReAuthenticationError() {},
    async subscribe() {
      counts.made++
      counts.open++
      await beforeAnswer()
      const subscription = { dispose: () => void counts.open-- }
      return [{ username: 'test', password }, subscription] as never
    },
  }
  return { counts, credentialsProvider }
}

test('no subscription to a credentials provider outlives its connection', async () => {
  const { counts, credentialsProvider } = streamingProvider()
  const proxy = await proxyTo(redis.port)
  const client = createClient({ url: `redis://127.0.0.1:${proxy.port}`, credentialsProvider })
  const { node } = openNode(redisBackplane({ client }))
  for (const n of range(4)) {
    await node.subscribe(`#r${n}`)
    proxy.cut()
  }
  await node.subscribe('#r')
  expect(counts).toEqual({ made: 10, open: 2 })
  await node.close()
  expect(counts.open).toBe(0)
})

test.each([
  [
    'a cluster',
    async () => {
      const { primaries, password, client } = (await ownCluster({ replicas: false })).cluster
      return { servers: primaries, password, lend: (defaults) => client({ defaults }) }
    },
  ],
  [
    'a Sentinel set',
    async () => {
      const { primary, password, client } = (await ownSentinels()).set
      const lend = (login) => client({ nodeClientOptions: login, sentinelClientOptions: login })
      return { servers: [primary], password, lend }
    },
  ],
])('on %s, no subscription to a credentials provider outlives close', async (_, own) => {
  const { servers, password, lend } = await own()
  const { counts, credentialsProvider } = streamingProvider(undefined, password)
  const { node } = openNode(redisBackplane({ client: lend({ credentialsProvider }) }))
  for (const n of range(4)) {
    await node.subscribe(`#r${n}`)
    const { made } = counts
    await servers[n % servers.length].command('CLIENT', 'KILL', 'TYPE', 'normal')
    await expect.poll(() => counts.made, PATIENT).toBeGreaterThan(made)
  }
  await node.subscribe('#r')
  expect(counts.open).toBeGreaterThan(0)
  await node.close()
  expect(counts.open).toBe(0)
})

test('a subscription that the provider grants after close is ended too', async () => {
  const late = gate()
  const { counts, credentialsProvider } = streamingProvider(() => late.opened)
  const proxy = await proxyTo(redis.port)
  const client = createClient({ url: `redis://127.0.0.1:${proxy.port}`, credentialsProvider })
  const { node } = openNode(redisBackplane({ client }))
  await expect.poll(() => counts.open).toBe(2)
  const closed = node.close()
  proxy.cut()
  await closed
  late.open()
  await expect.poll(() => counts.open).toBe(0)
})
