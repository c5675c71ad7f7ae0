! The catalogues, as f2py sees them. Positions count from 1, and the name is blank past the last entry.

subroutine rule_at(position, name, source)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_rules, only: rules
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: name
   character(len=80), intent(out) :: source

   name = ""
   source = ""
   if (position > size(rules)) return
   name = rules(position)%name
   source = rules(position)%source
end subroutine rule_at

subroutine parameter_at(position, rule, name, brackets, numbers)
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cg_rules, only: rule_parameters
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: rule, name, brackets
   real(c_double), intent(out) :: numbers(3)  !< The default, and the ends of the range

   rule = ""
   name = ""
   brackets = ""
   numbers = 0
   if (position > size(rule_parameters)) return
   rule = rule_parameters(position)%rule
   name = rule_parameters(position)%name
   brackets = rule_parameters(position)%brackets
   numbers = [rule_parameters(position)%default, rule_parameters(position)%lower, rule_parameters(position)%upper]
end subroutine parameter_at

subroutine search_at(position, name, source, c1, c2)
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cg_searches, only: searches
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: name
   character(len=80), intent(out) :: source
   real(c_double), intent(out) :: c1, c2

   name = ""
   source = ""
   c1 = 0
   c2 = 0
   if (position > size(searches)) return
   name = searches(position)%name
   source = searches(position)%source
   c1 = searches(position)%c1
   c2 = searches(position)%c2
end subroutine search_at

subroutine restart_at(position, name)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_restarts, only: restart_names
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: name

   name = ""
   if (position <= size(restart_names)) name = restart_names(position)
end subroutine restart_at

subroutine status_at(position, name, code)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_status, only: status_names
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: name
   integer(c_int), intent(out) :: code

   name = ""
   code = lbound(status_names, 1) + position - 1
   if (position <= size(status_names)) name = status_names(code)
end subroutine status_at

subroutine request_at(position, name, code)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_status, only: request_names
   implicit none (type, external)
   integer(c_int), intent(in) :: position
   character(len=24), intent(out) :: name
   integer(c_int), intent(out) :: code

   name = ""
   code = lbound(request_names, 1) + position - 1
   if (position <= size(request_names)) name = request_names(code)
end subroutine request_at

!> One rule on one step, outside a run.
subroutine rule_coefficients(name, products, values, beta, theta, gamma)
   use, intrinsic :: iso_c_binding, only: c_double
   use cg_rules, only: apply_rule, most_parameters
   use cg_step, only: step_products, coefficients
   implicit none (type, external)
   character(len=24), intent(in) :: name
   real(c_double), intent(in) :: products(13)  !< The components of step_products, in order
   real(c_double), intent(in) :: values(4)     !< The rule's parameters
   real(c_double), intent(out) :: beta, theta, gamma
   type(coefficients) :: new

   new = apply_rule(name, transfer(products, step_products()), values(:most_parameters))
   beta = new%beta
   theta = new%theta
   gamma = new%gamma
end subroutine rule_coefficients

subroutine build_features(avx2, threads)
   use, intrinsic :: iso_c_binding, only: c_int
   use cg_passes, only: has_avx2, has_threads
   implicit none (type, external)
   integer(c_int), intent(out) :: avx2, threads

   avx2 = has_avx2()
   threads = merge(1, 0, has_threads())
end subroutine build_features
