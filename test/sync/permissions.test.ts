import { authHandlers } from 'rtk-reflex/server'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createStorage } from '../auth/setup'
import { serve } from '../server/setup'
import {
  added,
  as,
  byQuery,
  connect,
  connectWithLogin,
  fail,
  gate,
  join,
  list,
  proxyTo,
  range,
  serveList,
  serveSlice,
  silence,
  twoNodes,
  until,
  watchedStore,
} from './setup'

const refusal = (code) => ({ error: { code } })

async function refusedOpening(node) {
  const client = connect(node)
  client.dispatch(client.synced.open('a'))
  await client.reaches('failed')
  return client
}

describe('permissions', () => {
  test('without canRead nobody reads, and a missing store is warned of', async () => {
    const warned = silence('warn')
    const node = await serve()
    serveSlice(node.server, { slice: list })
    const ann = await refusedOpening(node)
    expect(ann.document()).toMatchObject({ data: undefined, ...refusal('forbidden') })
    expect(warned.mock.calls.join()).toMatch(/has no store.*has no canRead/)
  })

  test('without canEdit nobody edits', async () => {
    silence('warn')
    const ann = await join(await serveList({ canEdit: undefined }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('only true allows', async () => {
    await refusedOpening(await serveList({ canRead: async () => 'yes' }))
    const ann = await join(await serveList({ canEdit: () => 1 }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('an edit meets canRead, guard, its schema, canEdit and prepare, in that order', async () => {
    const calls = []
    const step =
      (name) =>
      async (...args) =>
        calls.push([name, ...args.slice(1)]) > 0
    const node = await serveList({
      server: { ...byQuery, guard: step('guard') },
      canRead: step('canRead'),
      canEdit: step('canEdit'),
      schemas: { [added.type]: z.string().trim() },
      prepare: async ({ payload }, { client, key }) => added([payload, client.user.id, key]),
    })
    const ann = await join(as('ann', node))
    await ann.edit(added(' x '))
    expect(calls).toEqual([
      ['canRead', 'a'],
      ['guard', added(' x ')],
      ['canEdit', 'a', added('x'), list.getInitialState()],
    ])
    expect(ann.items()).toEqual([['x', 'ann', 'a']])
    expect(ann.payloads(ann.synced.actions.edited)[0].action).toEqual(added(['x', 'ann', 'a']))
  })

  test("the server's guard can refuse an edit", async () => {
    const ann = await join(await serveList({ server: { guard: () => false } }))
    expect(await ann.edit(added('x'))).toMatchObject(refusal('forbidden'))
  })

  test('canRead is asked again on a resume, and a refusal takes the data and the edits', async () => {
    let mayRead = true
    const node = await serveList({ canRead: () => mayRead })
    const proxy = await proxyTo(node.port)
    const ann = await join(proxy)
    mayRead = false
    proxy.refusing = true
    proxy.cut()
    await ann.reaches('stale')
    const result = ann.edit(added('x'))
    proxy.refusing = false
    expect(await result).toMatchObject(refusal('forbidden'))
    expect(ann.document()).toMatchObject({ status: 'failed', data: undefined, pending: 0 })
    mayRead = true
    await ann.live()
  })

  test('a canRead that breaks has not said no, so the edits wait', async () => {
    let asked = 0
    const node = await serveList({ canRead: () => ++asked > 1 || fail('no database')() })
    const ann = connect(node)
    expect(await ann.edit(added('x'))).toEqual({})
    expect(ann.seen).toContainEqual(expect.objectContaining({ status: 'failed', pending: 1 }))
    expect(node.errors).toMatchObject([{ raisedBy: 'canRead' }])
  })

  test('recheck, from a node with no clients, puts out only those who may no longer read', async () => {
    const members = new Set(['ann', 'bob'])
    const { a, b } = await twoNodes({
      server: byQuery,
      canRead: ({ user }) => members.has(user.id),
    })
    const [ann, bob] = [await join(as('ann', a)), await join(as('bob', a))]
    members.delete('bob')
    await b.lists.recheck('a')
    await bob.reaches('failed')
    await b.lists.edit('a', added('secret'))
    await expect.poll(ann.items).toEqual(['secret'])
    expect(JSON.stringify(bob.actions)).not.toContain('secret')
    expect(ann.seen.map(({ status }) => status)).not.toContain('stale')
  })

  test('a recheck made during an outage of the backplane is told before the node closes', async () => {
    let mayRead = true
    const { a, b, network } = await twoNodes({ canRead: () => mayRead })
    const ann = await join(a)
    mayRead = false
    network.isDown = true
    await b.lists.recheck('a')
    let isClosed = false
    const closed = b.server.close().then(() => (isClosed = true))
    await new Promise((resolve) => setTimeout(resolve, 100))
    expect(isClosed).toBe(false)
    network.isDown = false
    await closed
    await ann.reaches('failed')
  })

  test('nothing is sent to a reader while its recheck has no answer', async () => {
    let answer: unknown = true
    const node = await serveList({ canRead: () => answer })
    const ann = await join(node)
    const asking = gate<boolean>()
    answer = asking.opened
    const done = node.lists.recheck('a')
    await node.lists.edit('a', added('secret'))
    asking.open(false)
    await done
    await ann.reaches('failed')
    expect(JSON.stringify(ann.actions)).not.toContain('secret')
  })

  test('canEdit is asked again, of the new state, if another node saved first', async () => {
    const [store, saving] = [watchedStore(), gate()]
    const { a, b } = await twoNodes({ store, canEdit: (...args) => args[3].items.length === 0 })
    const ann = await join(a)
    store.before = () => store.saves === 1 && saving.opened
    const result = ann.edit(added('second'))
    await until(() => store.saves)
    await b.lists.edit('a', added('first'))
    saving.open()
    expect(await result).toMatchObject(refusal('forbidden'))
    expect(ann.items()).toEqual(['first'])
  })
})

describe('a renewed login', () => {
  test.each(['expiresAt', 'server.recheck'])('loses nothing to %s', async (cause) => {
    let lifetime = cause === 'expiresAt' ? 150 : 1e9
    const node = await serveList({
      server: {
        authenticate: () => ({ id: 'ann', until: Date.now() + lifetime }),
        expiresAt: (user) => user.until,
      },
    })
    const ann = await join(node)
    ann.seen.length = 0
    const results = []
    while (ann.payloads(ann.socket.actions.opened).length < 4) {
      const { clientId } = ann.connection()
      if (cause === 'server.recheck' && results.length % 5 === 2) node.server.recheck({ clientId })
      results.push(ann.edit(added(results.length)))
      await new Promise((resolve) => setTimeout(resolve, 5))
    }
    lifetime = 1e9
    expect(await Promise.all(results)).toEqual(results.map(() => ({})))
    expect(await node.items()).toEqual(range(results.length))
    const shown = ann.seen.map(({ data }) => data.items.join())
    const steps = shown.filter((each, at) => each !== shown[at - 1])
    expect(steps).toEqual(results.map((_, n) => range(n + 1).join()))
  })

  test('of createAuth loses nothing either, and no edit is judged as a guest', async () => {
    let lifetime = 150
    const isAnn = ({ user }) => user?.id === 'ann'
    const server = { expiresAt: (user) => user.until }
    const node = await serveList({ server, canRead: isAnn, canEdit: isAnn })
    const grant = () => ({ jwtToken: 'token', user: { id: 'ann', until: Date.now() + lifetime } })
    node.server.startListening(authHandlers({ login: grant, resume: grant }))
    const ann = connectWithLogin(node, { storage: createStorage() })
    await ann.logIn('ann')
    await ann.live()
    ann.seen.length = 0
    const results = []
    while (ann.payloads(ann.socket.actions.opened).length < 4) {
      results.push(ann.edit(added(results.length)))
      await new Promise((resolve) => setTimeout(resolve, 5))
    }
    lifetime = 1e9
    expect(await Promise.all(results)).toEqual(results.map(() => ({})))
    expect(await node.items()).toEqual(range(results.length))
    const lengths = ann.seen.map(({ data }) => data.items.length)
    expect(lengths).toEqual(lengths.toSorted((a, b) => a - b))
  })
})
