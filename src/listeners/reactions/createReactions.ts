import {
  addListener,
  clearAllListeners,
  isAction,
  isPlainObject,
  removeListener,
  type Action,
  type Dispatch,
  type Middleware,
  type UnsubscribeListener,
  type UnsubscribeListenerOptions,
} from '@reduxjs/toolkit'
import { addReactionType } from './addReaction'
import type { CreateReactionsOptions, DefaultDispatch } from './api'
import { createEngine, type Engine } from './engine'
import { triggers } from './triggers'
import type { ClearFilter, ReactionInfo, Reactions } from './types'
import { isFunction, validate, type Validated } from './validate'
import { createWeakList } from './weakList'

interface Registered extends Validated {
  /** The one store that it belongs to, if it came from `addReaction`. */
  engine?: Engine
}

const logError = (...args: unknown[]): void => console.error('listenerMiddleware/error', ...args)

const isForActions = ({ trigger }: Validated): boolean => triggers[trigger] === triggers.type

/** RTK's rule for "the same listener". */
const isSame = (a: Validated, b: Validated): boolean =>
  a.options.effect === b.options.effect &&
  (a.target === b.target || a.options.actionCreator?.match === b.target)

/** `createListenerMiddleware`, with reactions to state as well as to actions. */
export function createReactions<
  State = unknown,
  AppDispatch extends Dispatch<Action> = DefaultDispatch<State>,
  Extra = unknown,
>(options: CreateReactionsOptions<Extra> = {}): Reactions<State, AppDispatch, Extra> {
  const { extra, onError = logError, onRun } = options
  if (!isFunction(onError)) throw new TypeError('onError is not a function')
  if (onRun && !isFunction(onRun)) throw new TypeError('onRun is not a function')

  /** The reactions that every store runs. */
  const shared = new Set<Registered>()
  const engines = createWeakList<Engine>()

  const enginesOf = ({ engine }: Registered): Engine[] => (engine ? [engine] : engines.list())
  const everyReaction = (): Registered[] => [
    ...new Set([...shared, ...engines.list().flatMap((engine) => [...engine.mounted.keys()])]),
  ]

  /** Puts to work whatever was registered before this store was ready. */
  function wake(engine: Engine): void {
    if (engine.awake) return
    engine.awake = true
    shared.forEach(engine.mount)
    engine.drain()
  }

  function add(reactions: Registered[], engine?: Engine): void {
    if (!engine) reactions.forEach((reaction) => shared.add(reaction))
    for (const each of engine ? [engine] : engines.list()) {
      each.drain(() => {
        wake(each)
        // An effect in another store may have removed one already.
        for (const reaction of reactions) if (engine || shared.has(reaction)) each.mount(reaction)
      })
    }
  }

  function remove(reactions: Registered[], options?: UnsubscribeListenerOptions): void {
    // All are stopped first, so that a cleanup that dispatches starts none of them again.
    for (const reaction of reactions) {
      shared.delete(reaction)
      for (const engine of enginesOf(reaction)) engine.mounted.get(reaction)?.()
    }
    for (const reaction of reactions) {
      if (options?.cancelActive || !isForActions(reaction)) {
        for (const engine of enginesOf(reaction)) engine.cancel(reaction)
      }
    }
  }

  function startListening(input: unknown, engine?: Engine): UnsubscribeListener {
    const reactions = [input]
      .flat()
      .map(validate)
      .map((reaction: Registered) => {
        const twin =
          reaction.stock && !engine && [...shared].find((old) => old.stock && isSame(old, reaction))
        if (twin) return twin
        if (!engine) shared.add(reaction)
        reaction.engine = engine
        reaction.subscribe = () => add([reaction], engine)
        reaction.unsubscribe = () => remove([reaction])
        return reaction
      })
    add(reactions, engine)
    return (options) => remove(reactions, options)
  }

  function stopListening(input: unknown): boolean {
    const wanted = validate(input)
    const { timing, scope } = wanted.options
    const found = everyReaction().find(
      (each) =>
        isSame(each, wanted) &&
        (!timing || timing === (each.options.timing ?? 'after')) &&
        (!scope || scope === each.options.scope),
    )
    if (found) remove([found], input as UnsubscribeListenerOptions)
    return !!found
  }

  function clearListeners(filter?: ClearFilter): void {
    // RTK's takes no argument, so an app may use it as an event handler. An event has a `type` too.
    const { type, timing }: ClearFilter = isPlainObject(filter) ? filter : {}
    const all = !type && !timing
    const matches = (reaction: Validated): boolean =>
      isForActions(reaction) &&
      (!type || type === reaction.target) &&
      (!timing || timing === (reaction.options.timing ?? 'after'))
    // RTK goes first, to cancel in its own order. The last step is for the reactions that
    // RTK does not run, and that unsubscribed in the middle of a run.
    if (all) for (const engine of engines.list()) engine.listeners.clearListeners()
    remove(
      everyReaction().filter((each) => all || matches(each)),
      { cancelActive: true },
    )
    if (all) {
      for (const { runs, cancel } of engines.list())
        runs.forEach((_, each) => each.stock || cancel(each))
    }
  }

  const inspect = (): ReactionInfo[] =>
    everyReaction().map((reaction) => ({
      name: reaction.name,
      trigger: reaction.trigger,
      runs: enginesOf(reaction).flatMap(({ runs }) =>
        [...(runs.get(reaction) ?? [])]
          .filter(({ signal }) => !signal.aborted)
          .map(({ key }) => ({ key })),
      ),
    }))

  function check(): void {
    for (const engine of engines.list()) {
      if (engine.awake) engine.check(true)
      else wake(engine)
    }
  }

  const middleware: Middleware = (store) => {
    const engine = createEngine(store, { extra, onError, onRun })
    engines.add(engine)
    // A store cannot dispatch until all of its middleware is set up.
    void Promise.resolve(engine).then(wake)
    return (next) => {
      const handle = engine.wrap(next)
      return (action) => {
        wake(engine)
        const { type, payload } = (action ?? {}) as { type?: unknown; payload?: unknown }
        if (type === addReactionType) return startListening(payload, engine)
        if (type === addListener.type && isAction(action)) return startListening(payload)
        if (type === removeListener.type && isAction(action)) return stopListening(payload)
        if (type === clearAllListeners.type && isAction(action)) return clearListeners()
        return handle(action)
      }
    }
  }

  return {
    middleware,
    startListening: withTypes((input: unknown) => startListening(input)),
    stopListening: withTypes(stopListening),
    clearListeners,
    check,
    inspect,
  } as unknown as Reactions<State, AppDispatch, Extra>
}

function withTypes<Fn extends object>(fn: Fn): Fn {
  return Object.assign(fn, { withTypes: () => fn })
}
