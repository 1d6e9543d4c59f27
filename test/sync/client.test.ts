import { ClientError } from 'rtk-reflex/server'
import { describe, expect, onTestFinished, test } from 'vitest'
import {
  added,
  addedAt,
  allowLogins,
  as,
  byQuery,
  connect,
  connectWithLogin,
  join,
  list,
  proxyTo,
  replaced,
  serveList,
  set,
} from './setup'

const IDLE = { status: 'idle', data: undefined, pending: 0, error: null }

describe('opening', () => {
  test('a document is idle, loading, live, stale, and idle again once it is closed', async () => {
    const ann = connect(await serveList())
    expect(ann.document()).toEqual(IDLE)
    await ann.live()
    expect(ann.synced.selectors.selectData(ann.store.getState(), 'a')).toEqual(
      list.getInitialState(),
    )
    await ann.offline()
    ann.dispatch(ann.synced.close('a'))
    const statuses = ann.seen.map(({ status }) => status)
    expect(statuses).toEqual(['idle', 'loading', 'live', 'stale', 'idle'])
    expect(ann.store.getState().list).toEqual({})
  })

  test('keys follows the state', async () => {
    const node = await serveList()
    const reducer = (keys = ['a'], { type, payload }) => (type === 'go' ? payload : keys)
    const route = { reducerPath: 'route', reducer, middleware: () => (next) => next }
    const ann = connect(node, { keys: (state) => state.route, parts: () => [route] })
    await ann.reaches('live')
    ann.dispatch({ type: 'go', payload: ['b', 'c'] })
    await ann.reaches('live', 'c')
    expect(Object.keys(ann.store.getState().list)).toEqual(['b', 'c'])
  })

  test('a closed document is forgotten only once its edits have settled', async () => {
    const node = await serveList()
    const ann = await join(node)
    const result = ann.edit(added('x'))
    ann.dispatch(ann.synced.close('a'))
    expect(ann.document().pending).toBe(1)
    expect(await result).toEqual({})
    expect([ann.document(), await node.items()]).toEqual([IDLE, ['x']])
  })

  test('a document that is not open is opened for an edit, time after time', async () => {
    const node = await serveList()
    const ann = connect(node)
    for (const item of ['x', 'y']) expect(await ann.edit(added(item))).toEqual({})
    expect([ann.document(), await node.items()]).toEqual([IDLE, ['x', 'y']])
  })

  test('reducerPath and id choose the place in the state and the connection', async () => {
    const node = await serveList()
    const ann = connect(node, { reducerPath: 'shared', id: 'second' })
    ann.dispatch(ann.synced.open('a'))
    await ann.until('open')
    expect(ann.store.getState().shared.a.status).toBe('loading')
    onTestFinished(() => void ann.dispatch(ann.socket.disconnect({ id: 'second' })))
    await ann.open({ id: 'second', url: node.url })
    await ann.reaches('live')
  })
})

describe('editing', () => {
  test('a reducer that throws makes dispatch throw, and nothing is sent', async () => {
    const asked = []
    const node = await serveList({ canEdit: (_, __, action) => asked.push(action) > 0 })
    const ann = await join(node)
    expect(() => ann.edit(addedAt(5))).toThrow('length')
    expect(ann.document().pending).toBe(0)
    await ann.edit(added('x'))
    expect(asked).toEqual([added('x')])
  })

  test('edited tells of each confirmed edit, and no reducer of the app gets the action', async () => {
    const node = await serveList()
    const [ann, bob] = [await join(node), await join(node, { socket: { send: 'list/' } })]
    const shown = []
    ann.reactions.startListening({
      actionCreator: ann.synced.actions.edited,
      effect: () => void shown.push(ann.items()),
    })
    await bob.edit(added('x'))
    await expect.poll(() => shown).toEqual([['x']])
    const heard = { key: 'a', action: added('x') }
    expect(ann.payloads(ann.synced.actions.edited)).toEqual([{ ...heard, own: false }])
    expect(bob.payloads(bob.synced.actions.edited)).toEqual([{ ...heard, own: true }])
    expect([...ann.payloads(added), ...bob.payloads(added)]).toEqual([])
    expect(bob.payloads(bob.socket.actions.sendFailed)).toEqual([])
  })

  test("editRefused and the result have the server's own code", async () => {
    const canEdit = () => Promise.reject(new ClientError('The column is full', 'full'))
    const ann = await join(await serveList({ canEdit }))
    const error = { code: 'full', message: 'The column is full' }
    expect(await ann.edit(added('x'))).toEqual({ error })
    expect(ann.refusals()).toEqual([{ key: 'a', action: added('x'), ...error }])
    expect(ann.document()).toEqual({ ...IDLE, status: 'live', data: list.getInitialState() })
  })

  test('parts that did not change keep their identity', async () => {
    const node = await serveList()
    await node.lists.edit('a', replaced({ items: [{ id: 1 }, { id: 2 }], fields: { p: {} } }))
    const ann = await join(node)
    const { fields, items } = ann.document().data
    const result = ann.edit(added({ id: 3 }))
    const optimistic = ann.document().data
    await result
    expect(ann.document().data).toBe(optimistic)

    await ann.offline()
    await node.lists.edit('a', replaced({ items: [{ id: 0 }, { id: 2 }, { id: 1 }], fields }))
    ann.online()
    await ann.reaches('live')
    await node.lists.edit('a', added({ id: 4 }))
    await expect.poll(ann.items).toHaveLength(4)
    expect(ann.document().data.fields).toBe(fields)
    expect(ann.items()[1]).toBe(items[1])
    expect(ann.items()[2]).toBe(items[0])
  })

  test('an edit that a reaction makes on hearing of another is applied once', async () => {
    const node = await serveList()
    const ann = await join(node)
    ann.reactions.startListening({
      actionCreator: ann.synced.actions.edited,
      effect: ({ payload }) => payload.own || ann.edit(added('reply')),
    })
    await node.lists.edit('a', added('x'))
    await expect.poll(node.items).toEqual(['x', 'reply'])
    await expect.poll(ann.document).toMatchObject({ pending: 0, data: { items: ['x', 'reply'] } })
  })

  test('an action that is changed after its dispatch is sent as it was', async () => {
    const node = await serveList()
    const ann = connect(node)
    const fields = { n: 1 }
    const result = ann.edit(set(fields))
    fields.n = 2
    await result
    expect(await node.lists.read('a')).toMatchObject({ fields: { n: 1 } })
  })
})

describe('users', () => {
  test('a logout drops the data and the pending edits', async () => {
    const node = await serveList({ canRead: ({ user }) => user?.id === 'ann' })
    allowLogins(node)
    const proxy = await proxyTo(node.port)
    const app = connectWithLogin(proxy)
    await app.logIn('ann')
    await app.live()
    proxy.silence('up')
    const result = app.edit(added('secret'))
    app.logOut()
    expect(JSON.stringify(app.store.getState())).not.toContain('secret')
    expect(await result).toMatchObject({ error: { code: 'user-changed' } })
    await expect.poll(app.document).toMatchObject({ status: 'failed', data: undefined })

    await app.logIn('ann')
    await app.reaches('live')
    expect([app.items(), await node.items(), app.refusals()]).toEqual([[], [], []])
  })

  test('edits are not sent as another user whom the server finds on the next link', async () => {
    const node = await serveList({ server: byQuery })
    const app = await join(as('ann', node))
    await app.offline()
    const result = app.edit(added('secret'))
    app.dispatch(app.socket.connect(as('bob', node)))
    expect(await result).toMatchObject({ error: { code: 'user-changed' } })
    await app.reaches('live')
    await app.edit(added('mine'))
    expect([app.items(), await node.items()]).toEqual([['mine'], ['mine']])
  })

  test('an edit made straight after a login is that of the user', async () => {
    const prepare = ({ payload }, { client }) => added(`${payload} by ${client.user?.id}`)
    const node = await serveList({ prepare })
    allowLogins(node)
    const app = connectWithLogin(node)
    await app.live()
    await app.logIn('ann')
    expect(await app.edit(added('x'))).toEqual({})
    expect(app.items()).toEqual(['x by ann'])
  })
})
