import { setImmediate } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ann, bob, credentials, everyServer } from './servers'
import { createStorage, openApp, slow } from './setup'

const step = fc.record({
  kind: fc.constantFrom('ann', 'bob', 'wrong', 'abort', 'logout', 'drop', 'note', 'note', 'settle'),
  /** Turns of the event loop before the next step, so that steps land at each stage of the last. */
  turns: fc.nat(6),
})
const steps = fc.sample(step, { seed: 7, numRuns: 250 })

test.each(everyServer)(
  "%s: through random logins, logouts and drops, nobody's message is taken for another's",
  async (_, start) => {
    const server = await start()
    const kept = createStorage()
    const app = await openApp(server, { storage: slow(kept) })
    const logins = new Set()
    const logIn = (offer) => {
      const login = app.dispatch(app.auth.login(offer))
      logins.add(login)
      login.then(() => logins.delete(login))
    }
    const userId = () => app.state().user?.id ?? 'nobody'
    const actions = {
      ann: () => logIn(credentials(ann)),
      bob: () => logIn(credentials(bob)),
      wrong: () => logIn({ name: 'ann' }),
      abort: () => [...logins][0]?.abort(),
      logout: app.logOut,
      drop: server.drop,
      note: () => app.state().user && !logins.size && app.note(userId()),
      async settle() {
        await Promise.all(logins)
        // A drop that the client has not noticed yet fails the first try.
        const onServer = await app.whoAmI().catch(app.whoAmI)
        expect(onServer).toBe(userId())
        await expect.poll(() => server.accounts.tokens.get(kept.token()) ?? 'nobody').toBe(onServer)
      },
    }
    for (const { kind, turns } of steps) {
      const result = actions[kind]()
      if (kind === 'settle') await result
      for (let turn = 0; turn < turns; turn++) await setImmediate()
    }
    await app.logIn(ann).catch(() => app.logIn(ann))
    await actions.settle()
    actions.note()
    await actions.settle()

    const notes = new Set(server.accounts.log.filter((each) => each.startsWith('note')))
    notes.delete('note bob as bob')
    expect([...notes]).toEqual(['note ann as ann'])
  },
)
