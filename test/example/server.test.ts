import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  statSync,
} from 'node:fs'
import { join } from 'node:path'
import { nanoid } from '@reduxjs/toolkit'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createChatServer } from '../../examples/chat/server/chatServer'
import { makeFolder, PASSWORD } from './app'
import { connect } from './client'

async function serve(folder = makeFolder()) {
  const server = createChatServer(folder)
  onTestFinished(() => server.close())
  const { port } = await server.listen()
  const url = `ws://127.0.0.1:${port}`
  async function member(name) {
    const client = await connect(url)
    await client.signUp(name)
    return client
  }
  return { url, folder, member }
}

const texts = (messages) => messages.map(({ text }) => text)

describe('accounts', () => {
  test('the first account is the admin, and later ones are members', async () => {
    const { member } = await serve()
    const [ada, bob] = [await member('ada'), await member('bob')]
    expect(ada.authState().user).toEqual({
      id: expect.any(String),
      name: 'ada',
      role: 'admin',
      expiresAt: expect.any(Number),
    })
    expect(bob.authState().user.role).toBe('member')
  })

  test('of two people who ask two servers for one name at once, one gets it', async () => {
    const { url, folder } = await serve()
    const [one, other] = [await connect(url), await connect((await serve(folder)).url)]
    const results = await Promise.allSettled([one.signUp('ada'), other.signUp('ADA')])
    expect(results.map(({ reason }) => reason?.message ?? 'ok').sort()).toEqual([
      'That name is taken',
      'ok',
    ])
  })

  test('a login needs the right name and password', async () => {
    const { url, member } = await serve()
    await member('__proto__')
    const client = await connect(url)
    const refusal = { message: 'Wrong name or password' }
    await expect(client.login('__proto__', 'wrong password')).rejects.toMatchObject(refusal)
    await expect(client.login('constructor')).rejects.toMatchObject(refusal)
    await expect(client.login('__PROTO__')).resolves.toMatchObject({ name: '__proto__' })
  })

  test.each([
    ['a b', PASSWORD, /A name is 2 to 24/],
    ['ada', 'short', /at least 8/],
    [7, PASSWORD, /expected string/],
  ])('signing up as %j with %j is refused with the reason', async (name, password, reason) => {
    const client = await connect((await serve()).url)
    await expect(client.signUp(name, password)).rejects.toMatchObject({
      message: expect.stringMatching(reason),
    })
  })

  test('the files hold no password, and only their owner can read them', async () => {
    const { folder, member } = await serve()
    await member('ada')
    const files = readdirSync(folder).map((name) => join(folder, name))
    expect(files.map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600, 0o600])
    const contents = files.map((file) => readFileSync(file, 'utf8')).join()
    expect(contents).toContain('ada')
    expect(contents).not.toContain(PASSWORD)
  })

  test('a token holds wherever the secret is the same, and nowhere else', async () => {
    const { folder, member } = await serve()
    const { stored } = await member('ada')
    const back = await connect((await serve(folder)).url, { stored })
    expect(back.authState().user.name).toBe('ada')

    const elsewhere = makeFolder()
    appendFileSync(join(elsewhere, 'accounts.jsonl'), readFileSync(join(folder, 'accounts.jsonl')))
    const stranger = await connect((await serve(elsewhere)).url, { stored })
    expect(stranger.authState()).toMatchObject({
      status: 'anonymous',
      error: { message: expect.stringMatching(/log in again/) },
    })
  })

  test('while the accounts cannot be read, a login is told to wait, and nobody is logged out', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())
    const { url, folder, member } = await serve()
    const otter = await member('otter')
    const file = join(folder, 'accounts.jsonl')
    renameSync(file, `${file}.away`)
    mkdirSync(file)

    const fault = 'The server cannot reach its storage'
    await expect((await connect(url)).login('otter')).rejects.toMatchObject({
      reply: { payload: { code: 'unavailable' } },
      message: fault,
    })
    otter.dispatch(otter.socket.reconnect())
    await expect.poll(() => otter.connection().error?.message).toContain(fault)
    expect(logged).toHaveBeenCalledWith(
      expect.any(String),
      expect.objectContaining({ code: 'EISDIR' }),
    )

    rmdirSync(file)
    renameSync(`${file}.away`, file)
    await otter.until('open')
    expect(otter.authState().status).toBe('authenticated')
    expect(await otter.history()).toEqual([])
  })

  test('an open socket does not outlive its token', async () => {
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true })
    onTestFinished(() => void vi.useRealTimers())
    const { member } = await serve()
    const otter = await member('otter')
    vi.setSystemTime(otter.authState().user.expiresAt)
    otter.post('Too late')
    await expect.poll(otter.authState).toMatchObject({
      status: 'anonymous',
      error: { message: expect.stringMatching(/has expired/) },
    })
    expect(await (await member('heron')).history()).toEqual([])
  })
})

describe('rooms', () => {
  test.each([
    ['a guest', 'general', 'Log in first'],
    ['a member', 'staff', 'You are not allowed in #staff'],
  ])('%s cannot join, read or write to #%s', async (who, room, reason) => {
    const { url, member } = await serve()
    const admin = await member('ada')
    const client = who === 'a guest' ? await connect(url) : await member('bob')
    client.join(room)
    client.post('Let me in', { room })
    await expect(client.history(room)).rejects.toMatchObject({ message: reason })
    await expect.poll(client.refusals).toEqual([reason])
    expect(client.payloads(client.socket.actions.joinRefused)).toMatchObject([{ room }])
    expect(await admin.history(room)).toEqual([])
  })

  test('a guest cannot enter the room that lists who is online', async () => {
    const guest = await connect((await serve()).url)
    guest.join('online')
    await expect
      .poll(() => guest.payloads(guest.socket.actions.joinRefused))
      .toMatchObject([{ room: 'online' }])
  })

  test('the server names the author, whatever the post says', async () => {
    const ada = await (await serve()).member('ada')
    ada.post('Hello', { author: { id: 'x', name: 'bob' }, seq: 9 })
    expect(await ada.history()).toMatchObject([{ seq: 1, author: { name: 'ada' } }])
  })

  test('an empty, overlong or misdirected post is refused with the reason', async () => {
    const ada = await (await serve()).member('ada')
    ada.post('  ')
    ada.post('x'.repeat(2001))
    ada.post('Hello', { room: '__proto__' })
    await expect
      .poll(ada.refusals)
      .toEqual([/empty/, /at most 2000/, /no such room/].map((each) => expect.stringMatching(each)))
    expect(await ada.history()).toEqual([])
  })

  test("a repeated post is stored once, and nobody's id can block another's", async () => {
    const { member } = await serve()
    const [ada, bob] = [await member('ada'), await member('bob')]
    const id = nanoid()
    ada.post('Mine', { id })
    ada.post('Mine', { id })
    await ada.history()
    bob.post('Also mine', { id })
    expect(texts(await bob.history())).toEqual(['Mine', 'Also mine'])
  })

  test('history comes in pages that fit together', async () => {
    const ada = await (await serve()).member('ada')
    const sent = Array.from({ length: 70 }, (_, index) => `Größe 🙂\n${index}`)
    for (const text of sent) ada.post(text)
    const newest = await ada.history()
    expect(newest).toHaveLength(50)
    expect(texts([...(await ada.history('general', newest[0].seq)), ...newest])).toEqual(sent)
  })
})

describe('the data folder', () => {
  test('a line that a crash cut short costs no other message', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    const { folder, member } = await serve()
    const ada = await member('ada')
    ada.post('Before')
    await ada.history()
    appendFileSync(join(folder, 'messages.jsonl'), '{"version":1,"rec')

    const back = await connect((await serve(folder)).url, { stored: ada.stored })
    back.post('After')
    expect(texts(await back.history())).toEqual(['Before', 'After'])
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/damaged line in .*messages\.jsonl/))
  })

  test('a file from another version stops the start, and is named', () => {
    const folder = makeFolder()
    appendFileSync(join(folder, 'accounts.jsonl'), '{"version":2}\n')
    expect(() => createChatServer(folder)).toThrow(/accounts\.jsonl was written by another version/)
  })
})
