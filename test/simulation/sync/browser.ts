import { Mishap, type World } from '../world'
import type { Plan } from './plan'
import { USERS } from './slice'

/** What tabs share, and what outlives them. */
export function createBrowser({ clock, random }: World, plan: Plan, name: string) {
  const items = new Map<string, string>()
  const kind = random.pick(['none', 'sync', 'sync', 'async', 'async', 'small'])
  const user = random.pick(USERS)
  const direct = {
    getItem: (key: string) => items.get(key) ?? null,
    removeItem: (key: string) => void items.delete(key),
    setItem(key: string, value: string) {
      const others = [...items].filter(([name]) => name !== key).join().length
      if (kind === 'small' && others + value.length > 1500) throw new Mishap('The quota is full')
      items.set(key, value)
    },
  }
  const later = Object.entries(direct).map(([name, call]) => [
    name,
    (key, value) => clock.sleep(random.pick([0, 1, 10])).then(() => call(key, value)),
  ])
  const browser = {
    name,
    kind,
    items,
    /** For edits. */
    storage: kind === 'none' ? null : kind === 'async' ? Object.fromEntries(later) : direct,
    /** Whose cookie or stored login it has. */
    user: user as string | undefined,
    /** For `createAuth`. No tab hears of another's change before it next connects. */
    logins: {
      getItem: () =>
        plan.logsInByMessage && browser.user
          ? JSON.stringify({ version: 1, jwtToken: browser.user, userId: browser.user })
          : null,
      setItem: (_: string, text: string) => void (browser.user = JSON.parse(text).jwtToken),
      removeItem: () => void (browser.user = undefined),
    },
  }
  return browser
}

export type Browser = ReturnType<typeof createBrowser>
