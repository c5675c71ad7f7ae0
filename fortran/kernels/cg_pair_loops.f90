!> The loops over one chunk of the stored pairs and the diagonal, in their own precision.
!>
!> The build compiles this module four times: for each precision, with and without AVX2.
module cg_pair_loops
   use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
   use, intrinsic :: iso_fortran_env, only: int64, stored => real64
   use cg_kinds, only: wp
   use cg_memory_vectors, only: memory_layout, memory_pass, lanes => memory_lanes, memory_chunk, stored_exponent, &
                                vector_diagonal, vectors_before_pairs
   use cg_vectors, only: vectors
   implicit none (type, external)
   private
   public :: stored, stored_vectors, store_scaled, add_pair_products, add_combination, learn_diagonal
   public :: store_given_diagonal

   !> Adding this and taking it away turns to zero whatever would make a product subnormal, and so slow.
   real(stored), parameter :: flush = merge(2.0_stored**(-39), 0.0_stored, digits(1.0_stored) < digits(1.0_wp))
   real(wp), parameter :: least_weight = merge(2.0_wp**(-60), 0.0_wp, flush > 0)
   real(stored), parameter :: widest_diagonal = 2.0_stored**min(maxexponent(1.0_stored) - 8, 500)
   !> What one step may add to a running sum. It is never 0, so that a variable that does not move keeps its scale.
   real(wp), parameter :: shares(2) = merge([1e-20_wp, 1e15_wp], [1e-30_wp, 1e100_wp], flush > 0)

contains

   function stored_vectors(v, layout) result(all)
      type(vectors), intent(in) :: v
      type(memory_layout), intent(in) :: layout
      real(stored), pointer, contiguous :: all(:, :)
      call c_f_pointer(c_loc(v%rest(1)), all, [layout%rows, vectors_before_pairs + 2*layout%slots])
   end function stored_vectors

   pure subroutine store_scaled(m, factor, source, target)
      integer, intent(in) :: m
      real(wp), intent(in) :: factor, source(m)
      real(stored), intent(out) :: target(m)

      if (flush > 0) then
         target = (real(factor*source, stored) + flush) - flush
      else
         target = real(factor*source, stored)
      end if
   end subroutine store_scaled

   !> products(j) = products(j) + slot j's member . vector
   pure subroutine add_pair_products(groups, all, from, member, pairs, vector, largest, products)
      integer, intent(in) :: groups, from, member, pairs
      real(stored), intent(in), contiguous :: all(:, :)
      real(wp), intent(in) :: vector(lanes*groups), largest  !< At least its largest magnitude
      real(wp), intent(inout) :: products(pairs)
      real(stored) :: scaled(memory_chunk), four(4)
      real(wp) :: factor, unit
      integer :: j, to, c(4), last

      if (pairs == 0) return
      to = from + lanes*groups - 1
      factor = power_of_two_towards(largest, stored_exponent)
      unit = 1/factor
      call store_scaled(lanes*groups, factor, vector, scaled)
      do j = 1, pairs, 4
         c = vectors_before_pairs + 2*(min([j, j + 1, j + 2, j + 3], pairs) - 1) + member
         if (pairs - j >= 2) then
            call four_products(groups, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), &
                               all(from:to, c(4)), scaled, four)
         else
            call two_products(groups, all(from:to, c(1)), all(from:to, c(2)), scaled, four)
         end if
         last = min(j + 3, pairs)
         products(j:last) = products(j:last) + unit*real(four(:last - j + 1), wp)
      end do
   end subroutine add_pair_products

   pure subroutine four_products(groups, a, b, c, d, vector, products)
      integer, intent(in) :: groups
      real(stored), intent(in), dimension(lanes, groups) :: a, b, c, d, vector
      real(stored), intent(out) :: products(4)
      real(stored) :: sums(lanes, 4)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = sums(l, 1) + a(l, i)*vector(l, i)
            sums(l, 2) = sums(l, 2) + b(l, i)*vector(l, i)
            sums(l, 3) = sums(l, 3) + c(l, i)*vector(l, i)
            sums(l, 4) = sums(l, 4) + d(l, i)*vector(l, i)
         end do
      end do
      products = [added(sums(:, 1)), added(sums(:, 2)), added(sums(:, 3)), added(sums(:, 4))]
   end subroutine four_products

   pure subroutine two_products(groups, a, b, vector, products)
      integer, intent(in) :: groups
      real(stored), intent(in), dimension(lanes, groups) :: a, b, vector
      real(stored), intent(out) :: products(2)
      real(stored) :: sums(lanes, 2)
      integer :: i, l

      sums = 0
      do i = 1, groups
         !$omp simd
         do l = 1, lanes
            sums(l, 1) = sums(l, 1) + a(l, i)*vector(l, i)
            sums(l, 2) = sums(l, 2) + b(l, i)*vector(l, i)
         end do
      end do
      products = [added(sums(:, 1)), added(sums(:, 2))]
   end subroutine two_products

   pure real(stored) function added(by_lane)
      real(stored), intent(in) :: by_lane(lanes)
      real(stored) :: half(4)

      half = by_lane(:4) + by_lane(5:)
      added = (half(1) + half(3)) + (half(2) + half(4))
   end function added

   !> vector = keep vector + the sum of weights(j) times slot j's member
   pure subroutine add_combination(m, all, from, member, pairs, weights, keep, vector)
      integer, intent(in) :: m, from, member, pairs
      real(stored), intent(in), contiguous :: all(:, :)
      real(wp), intent(in) :: weights(0:pairs), keep  !< The first is the largest magnitude of the rest
      real(wp), intent(inout) :: vector(m)
      real(stored) :: total(memory_chunk), w(4)
      real(wp) :: factor
      integer :: i, j, to, c(4)

      to = from + m - 1
      factor = power_of_two_towards(weights(0), 0)
      total(:m) = 0
      do j = 1, pairs, 4
         c = vectors_before_pairs + 2*(min([j, j + 1, j + 2, j + 3], pairs) - 1) + member
         w = 0
         do i = j, min(j + 3, pairs)
            if (.not. abs(factor*weights(i)) < least_weight) w(i - j + 1) = real(factor*weights(i), stored)
         end do
         if (pairs - j >= 2) then
            call add_four(m, w, all(from:to, c(1)), all(from:to, c(2)), all(from:to, c(3)), all(from:to, c(4)), total)
         else
            call add_two(m, w, all(from:to, c(1)), all(from:to, c(2)), total)
         end if
      end do
      vector = keep*vector + (1/factor)*real(total(:m), wp)
   end subroutine add_combination

   pure subroutine add_four(m, w, a, b, c, d, total)
      integer, intent(in) :: m
      real(stored), intent(in) :: w(4), a(m), b(m), c(m), d(m)
      real(stored), intent(inout) :: total(m)
      total = total + ((w(1)*a + w(2)*b) + (w(3)*c + w(4)*d))
   end subroutine add_four

   pure subroutine add_two(m, w, a, b, total)
      integer, intent(in) :: m
      real(stored), intent(in) :: w(2), a(m), b(m)
      real(stored), intent(inout) :: total(m)
      total = total + (w(1)*a + w(2)*b)
   end subroutine add_two

   !> See cg_scaling. The diagonal is sqrt(A / B) and the evidence sqrt(A B), for running sums A of s**2 and B of y**2.
   pure subroutine learn_diagonal(m, pass, d, y, diagonal, evidence)
      integer, intent(in) :: m
      type(memory_pass), intent(in) :: pass
      real(wp), intent(in) :: d(m), y(m)
      real(stored), intent(inout) :: diagonal(m), evidence(m)
      real(stored) :: past, a, b, ratio, forgetting
      integer :: i

      forgetting = real(pass%forgetting, stored)
      !$omp simd private(past, a, b, ratio)
      do i = 1, m
         past = forgetting*evidence(i)
         a = past + real(min((pass%d_weight*d(i))*d(i)/real(diagonal(i), wp) + shares(1), shares(2)), stored)
         b = past + real(min((pass%y_weight*y(i))*y(i)*real(diagonal(i), wp) + shares(1), shares(2)), stored)
         ratio = sqrt(a/b)
         evidence(i) = b*ratio
         diagonal(i) = min(max(diagonal(i)*ratio, 1/widest_diagonal), widest_diagonal)
      end do
   end subroutine learn_diagonal

   subroutine store_given_diagonal(v, layout, diagonal, unit)
      type(vectors), intent(in) :: v
      type(memory_layout), intent(in) :: layout
      real(wp), intent(in) :: diagonal(v%n), unit
      real(stored), pointer, contiguous :: all(:, :)

      all => stored_vectors(v, layout)
      all(:v%n, vector_diagonal) = min(max(real(diagonal/unit, stored), 1/widest_diagonal), widest_diagonal)
      all(v%n + 1:, vector_diagonal) = 1
   end subroutine store_given_diagonal

   !> A power of two that brings the size to about 2**power. By bits, since exponent and scale are library calls.
   pure real(wp) function power_of_two_towards(size, power) result(factor)
      real(wp), intent(in) :: size
      integer, intent(in) :: power
      integer(int64), parameter :: bias = 1023, fraction_bits = 52
      integer(int64) :: wanted

      wanted = power - (ibits(transfer(size, bias), fraction_bits, 11) - bias)
      factor = transfer(ishft(min(max(wanted, 1 - bias), bias - 1) + bias, fraction_bits), factor)
   end function power_of_two_towards

end module cg_pair_loops
