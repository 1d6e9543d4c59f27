import { fork } from 'node:child_process'
import { once } from 'node:events'

/** Sets up one side of one contender in a new process, and returns its methods. One call at a time. */
export async function inChildProcess(scenario, side, contender, ...args) {
  const child = fork(new URL('child.js', import.meta.url), {
    execArgv: ['--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  const exited = once(child, 'exit')
  const died = exited.then(() => {
    throw new Error(`${scenario}: the process of ${side}.${contender} ended early`)
  })
  async function call(...message) {
    child.send(message)
    const [[result]] = await Promise.race([once(child, 'message'), died])
    return result
  }

  const names = await call('setUp', scenario, side, contender, ...args)
  return {
    ...Object.fromEntries(names.map((name) => [name, (...rest) => call(name, ...rest)])),
    close() {
      if (child.connected) child.disconnect()
      return exited
    },
  }
}
