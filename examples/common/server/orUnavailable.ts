import { ClientError } from 'rtk-reflex/server'

/**
 * Looks a user up. A storage that fails says nothing about the user, so the client is told
 * `unavailable` and tries again. After a refusal it would give up.
 */
export async function orUnavailable<Found>(lookUp: () => Found | Promise<Found>): Promise<Found> {
  try {
    return await lookUp()
  } catch (error) {
    console.error('Cannot look a user up:', error)
    throw new ClientError('The server cannot reach its storage', 'unavailable')
  }
}
